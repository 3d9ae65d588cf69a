import { EXIT, type ExitCode } from './exit-codes.ts';

/** npx passes on the Ctrl-C that the terminal has sent already, so one key press can arrive twice. */
const ECHO_MS = 100;

/**
 * Makes SIGINT and SIGTERM end the process at once, which they would not once Temporal's runtime listens to them.
 * Calling the function that this gives turns the next signal into a request to stop, and only the next.
 */
export function takeSignals(): () => Promise<ExitCode> {
  let askToStop: ((code: ExitCode) => void) | undefined;
  let askedAt = 0;
  const listener = (code: ExitCode) => (): void => {
    if (!askToStop && Date.now() - askedAt > ECHO_MS) process.exit(code);
    askToStop?.(code);
    askToStop = undefined;
    askedAt = Date.now();
  };
  process.on('SIGINT', listener(EXIT.interrupted)).on('SIGTERM', listener(EXIT.terminated));
  return () =>
    new Promise((resolve) => {
      askToStop = resolve;
    });
}
