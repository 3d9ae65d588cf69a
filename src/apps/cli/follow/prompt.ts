import { createInterface } from 'node:readline';
import { harmless } from '../output/text.ts';

export function hasTerminal(): boolean {
  return Boolean(process.stdin.isTTY && process.stderr.isTTY);
}

/** Reads a line at the terminal. It gives `undefined` at Ctrl-D, or when `signal` aborts, which drops what was typed. */
export function promptLine(prompt: string, signal: AbortSignal): Promise<string | undefined> {
  if (signal.aborted) return Promise.resolve(undefined);
  return new Promise((resolve) => {
    const terminal = createInterface({
      input: process.stdin,
      output: process.stderr,
      prompt: harmless(prompt),
      signal,
    });
    let typed: string | undefined;
    terminal.once('line', (line) => {
      typed = line;
      terminal.close();
    });
    terminal.once('close', () => {
      if (typed === undefined) process.stderr.write('\n');
      resolve(typed);
    });
    // In raw mode the terminal sends Ctrl-C as a key press, so the signal is raised here.
    terminal.on('SIGINT', () => process.kill(process.pid, 'SIGINT'));
    terminal.prompt();
  });
}

/** Waits for Enter and drops the line, since it may have been typed for the question as it was before it changed. */
export function confirmChange(signal: AbortSignal): Promise<string | undefined> {
  return promptLine('  The question has changed. Read it again, then press Enter. ', signal);
}
