/** A bundle's type is `<compression>-<version>`, or either alone. */
import { onlyInHg, ShoalError } from '@shoal/core';
import type { BundleOptions } from '../changegroup/write.ts';

const COMPRESSIONS = ['gzip', 'zstd', 'none'] as const;
const TYPE = /^(?:(\w+)-)?v([12])$|^(\w+)$/;
const HINT = 'use gzip, zstd or none, perhaps with -v1 or -v2 after it';

export function parseBundleType(written = 'gzip'): BundleOptions {
  const [known, before, version = '2', alone] = TYPE.exec(written.toLowerCase()) ?? [];
  const name = before ?? alone ?? 'gzip';
  const compression = COMPRESSIONS.find((candidate) => candidate === name);
  if (name === 'bzip2')
    throw new ShoalError('unsupported', 'shoal reads bzip2 bundles but cannot write them', {
      hint: HINT,
      hgFeature: 'bzip2',
    });
  if (/;|^(?:none-)?(?:packed1|streamv2)|v3$/.test(written)) throw onlyInHg(`bundle type ${written}`);
  if (!known || !compression)
    throw new ShoalError('input', `${written} is not a recognized bundle specification`, { hint: HINT });
  if (compression === 'zstd' && version === '1')
    throw new ShoalError('input', 'compression engine zstd is not supported on v1 bundles');
  return { compression, version: version === '1' ? '01' : '02' };
}
