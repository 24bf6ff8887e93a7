/** The server's log and its metrics. */
import type { Logger } from 'pino';
import type { HttpRequest } from './request.ts';

export interface Monitor {
  readonly log: Logger;
  /** Starts timing a request, and returns the function to call when it has ended. */
  begin(request: HttpRequest): (failure: unknown) => void;
  metrics(): Promise<{ type: string; text: string }>;
}

const DURATION_BUCKETS = [0.005, 0.025, 0.1, 0.5, 2, 10, 60, 300];

/** `write` takes one line of JSON at a time. `countBuilt` gives the records built since it was last asked. */
export async function startMonitor(write: (line: string) => void, countBuilt: () => number): Promise<Monitor> {
  const [{ pino }, { Counter, collectDefaultMetrics, Gauge, Histogram, Registry }] = await Promise.all([
    import('pino'),
    import('prom-client'),
  ]);
  const log = pino(
    { base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    { write },
  );
  const register = new Registry();
  const registers = [register];
  collectDefaultMetrics({ register });
  const requests = new Counter({
    name: 'shoal_requests_total',
    help: 'Requests that have ended.',
    labelNames: ['command', 'status'],
    registers,
  });
  const seconds = new Histogram({
    name: 'shoal_request_seconds',
    help: 'How long requests took.',
    labelNames: ['command'],
    buckets: DURATION_BUCKETS,
    registers,
  });
  const bytes = new Counter({
    name: 'shoal_sent_bytes_total',
    help: 'Bytes of replies.',
    labelNames: ['command'],
    registers,
  });
  const active = new Gauge({ name: 'shoal_active_requests', help: 'Requests that are being answered.', registers });
  const built = new Counter({
    name: 'shoal_built_records_total',
    help: 'File revisions that the pack cache lacked.',
    registers,
  });
  return {
    log,
    begin(request) {
      const started = performance.now();
      active.inc();
      return (failure) => {
        const { command, sentBytes, message, response, client } = request;
        const [ms, status] = [performance.now() - started, response.statusCode];
        active.dec();
        requests.inc({ command, status });
        seconds.observe({ command }, ms / 1000);
        bytes.inc({ command }, sentBytes);
        const path = message.url?.split('?', 1)[0];
        const entry = {
          method: message.method,
          path,
          command,
          status,
          bytes: sentBytes,
          ms: Math.round(ms),
          client: client.address,
          user: client.user,
        };
        if (failure === undefined) log.info(entry, 'request');
        else log.warn({ ...entry, error: failure instanceof Error ? failure.message : failure }, 'request failed');
      };
    },
    async metrics() {
      built.inc(countBuilt());
      return { type: register.contentType, text: await register.metrics() };
    },
  };
}
