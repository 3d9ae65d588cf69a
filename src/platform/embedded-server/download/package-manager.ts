import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { messageOf } from '../../../base/errors/perdure-error.ts';

export type Command = readonly [program: string, ...args: string[]];

/** Runs the first of these ways to call a package manager that this machine has. */
export async function runFirstInstalled(commands: readonly Command[], args: readonly string[]): Promise<void> {
  for (const [program, ...first] of commands) {
    const run = (...rest: readonly string[]): Promise<unknown> => promisify(execFile)(program, [...first, ...rest]);
    if (!(await run('--version').then(Boolean, () => false))) continue;
    try {
      await run(...args);
      return;
    } catch (error) {
      throw new Error(`${program} said "${messageOf(error).trim().split('\n').at(-1)}"`);
    }
  }
  throw new Error(`none of these is installed: ${commands.map((command) => command.join(' ')).join(', ')}`);
}
