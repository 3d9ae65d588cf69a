import { statSync } from 'node:fs';
import { note } from '../output/streams.ts';
import { parseEnv } from './parse-env.ts';
import { readTextFile } from './read-text.ts';

export const DEFAULT_ENV_FILE = '.env';

/** The files that this process has read, and the names of the variables that it has from them. */
export const fromEnvFiles: { files: string[]; names: string[] } = { files: [], names: [] };

/** Sets the variables that the real environment lacks. Of several files, the last wins. */
export async function loadEnvFiles(files: readonly string[] = defaultFiles()): Promise<void> {
  for (const file of files.toReversed()) {
    const { variables, unread } = parseEnv(await readTextFile(file), file);
    // The line is not shown, since it may be a secret.
    for (const line of unread)
      note(`warning: Skipped line ${line} of ${file}. Write NAME=value, and close each quote.`);
    for (const [name, value] of variables) {
      if (process.env[name] !== undefined) continue;
      process.env[name] = value;
      fromEnvFiles.names.push(name);
    }
    fromEnvFiles.files.unshift(file);
  }
}

/** A folder named `.env` is a Python virtual environment, and is skipped. */
function defaultFiles(): string[] {
  const found = statSync(DEFAULT_ENV_FILE, { throwIfNoEntry: false });
  return found && !found.isDirectory() ? [DEFAULT_ENV_FILE] : [];
}
