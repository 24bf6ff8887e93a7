/** A program: `relay.ts PORT MILLISECONDS` stands in front of a port on loopback, and adds that much to each round trip. */
import net from 'node:net';

const HOST = '127.0.0.1';
const [port, roundTrip] = process.argv.slice(2).map(Number);
const options = { noDelay: true, allowHalfOpen: true };

const relay = net.createServer(options, (client) => {
  client.on('error', () => client.destroy());
  // The kernel has already answered TCP's handshake, which takes a round trip on a real network.
  setTimeout(() => {
    const server = net.connect({ host: HOST, port, ...options });
    forward(client, server);
    forward(server, client);
  }, roundTrip);
});
relay.listen(0, HOST, () => console.log(`relaying from ${(relay.address() as net.AddressInfo).port}.`));

/** Timers of one length fire in the order they were set, so the bytes keep theirs. */
function forward(from: net.Socket, to: net.Socket): void {
  const later = (act: () => void) => setTimeout(act, roundTrip / 2);
  from.on('data', (bytes) => later(() => to.write(bytes)));
  from.on('end', () => later(() => to.end()));
  from.on('error', () => later(() => to.destroy()));
}
