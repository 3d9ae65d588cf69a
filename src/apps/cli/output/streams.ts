import { EXIT, type ExitCode } from '../exit-codes.ts';
import type { CommonFlags } from '../options.ts';
import { toJson } from './json.ts';
import { harmless } from './text.ts';

const writeResult = process.stdout.write.bind(process.stdout);

/** Writes a line of the command's result. Like all output here, it cannot carry a terminal escape. */
export function print(text: string): void {
  printInline(`${text}\n`);
}

export function printInline(text: string): void {
  writeResult(harmless(text));
}

/** Writes data for a program, exactly as it is unless a terminal gets it, and waits until it has left. */
export function printData(text: string): Promise<unknown> {
  return new Promise((resolve) => writeResult(process.stdout.isTTY ? harmless(text) : text, resolve));
}

/** Writes a line for the person, on standard error. */
export function note(text: string): void {
  process.stderr.write(`${harmless(text)}\n`);
}

/** Prints a command's result: the record with `--json`, and otherwise the text. */
export function show({ json }: CommonFlags, record: unknown, text: string): void {
  print(json ? toJson(record) : text);
}

/** Sends what other code writes to standard output, such as a node's `console.log`, to standard error. */
export function reserveStdout(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** A reader that has had enough, as `head` does, ends the command quietly. Losing standard error ends nothing. */
export function watchStreams(): void {
  process.stderr.on('error', () => undefined);
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code === 'EPIPE') process.exit(process.exitCode ?? EXIT.ok);
    note(`error: Cannot write to standard output: ${error.message}`);
    process.exit(EXIT.failed);
  });
}

/** Ends the process once all that it wrote has left. */
export async function exit(code: ExitCode): Promise<never> {
  process.exitCode = code;
  await new Promise((resolve) => writeResult('', (error) => (error ? setImmediate(resolve) : resolve(undefined))));
  await new Promise((resolve) => process.stderr.write('', resolve));
  process.exit(code);
}
