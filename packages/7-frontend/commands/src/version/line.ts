import { version } from '../../../../../package.json';

export const VERSION_LINE = `shoal, a shallow-clone client for Mercurial (version ${version})\n`;
