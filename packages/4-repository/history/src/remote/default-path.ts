import { ShoalError } from '@shoal/core';

export function noDefaultPathError(): ShoalError {
  return new ShoalError('input', 'default repository not configured!', { hint: 'set paths.default in .hg/hgrc' });
}
