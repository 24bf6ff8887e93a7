import { version } from '../../../../../package.json';

/** The build replaces the last part with a hash of the program, so that two builds of one release differ too. */
export const VERSION = `${version}+UNHASHED-BUILD`;
