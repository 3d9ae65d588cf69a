import { readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { decodeText } from '../project/decode-text.ts';

const NO_PROFILES = '[profile]';

/**
 * The text of Temporal's `temporal.toml`. The SDK would read it itself, but only as UTF-8 with no byte-order mark, and
 * it throws a `TypeError` for a file with no profile.
 */
export function readConfigFile(): string {
  const file = process.env.TEMPORAL_CONFIG_FILE || defaultFile();
  try {
    const text = file ? decodeText(readFileSync(file), file) : '';
    return /^\s*[^\s#]/m.test(text) ? text : NO_PROFILES;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return NO_PROFILES;
    throw error;
  }
}

/** Where Temporal's CLI and SDKs look. */
function defaultFile(): string | undefined {
  const { APPDATA, HOME, XDG_CONFIG_HOME } = process.env;
  const inHome = (path: string): string | undefined => HOME && join(HOME, path);
  const folders: Record<string, string | undefined> = { win32: APPDATA, darwin: inHome('Library/Application Support') };
  const folder = process.platform in folders ? folders[process.platform] : XDG_CONFIG_HOME || inHome('.config');
  return folder && isAbsolute(folder) ? join(folder, 'temporalio', 'temporal.toml') : undefined;
}
