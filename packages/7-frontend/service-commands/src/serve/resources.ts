import { BUNDLE_FILES } from '@shoal/daemon';
import type { Invocation } from '@shoal/invocation';
import { Resources } from '@shoal/repo';
import { newTextCache } from '@shoal/revlog';

const TEXT_CACHE_BYTES = 64 << 20;

/** What all the requests to one server share. */
export function serverResources(invocation: Invocation): Resources {
  return invocation.use(new Resources({ ...BUNDLE_FILES, texts: newTextCache(TEXT_CACHE_BYTES) }));
}
