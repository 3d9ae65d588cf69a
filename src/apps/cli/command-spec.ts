import type { Option } from 'commander';
import type { ExitCode } from './exit-codes.ts';

/** A command as `--help` knows it. Its code is loaded only when it runs. */
export interface CommandSpec {
  /** Two words for a command in a group, as in `thread send`. */
  name: string;
  summary: string;
  /** From commander's notation, such as `<id>` or `[files...]`, to its description. */
  arguments?: Record<string, string>;
  /** Every command has `--json` and `--env-file` besides. */
  options?: readonly Option[];
  example?: string;
  /** The default export takes one object with the arguments and options by name, and may give an exit code. */
  load(): Promise<{ default(given: never): Promise<ExitCode | undefined> | Promise<void> }>;
}
