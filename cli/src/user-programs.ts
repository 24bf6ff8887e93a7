/** For loading late. To load the package itself that way would keep all of it in every edition. */
export { logEvent, runHooks, runShell } from '@shoal/repo';
