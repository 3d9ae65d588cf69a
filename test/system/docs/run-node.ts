import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { ROOT } from './pages.ts';

export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** Runs Node in a user's folder, with none of this machine's Temporal settings. `exit` is a code or a signal. */
export function runNode(folder: string, args: string[], variables: Record<string, string> = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(TEMPORAL_|PERDURE_(?!TEMPORAL_PATH|CACHE_DIR)|FORCE_COLOR)/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), TEMPORAL_CONFIG_FILE: join(folder, 'temporal.toml'), ...variables };
  // A worker would drain on SIGTERM and exit with 0, which would pass a program that never ends.
  const options = { cwd: folder, env, timeout: 60_000, killSignal: 'SIGKILL' } as const;
  return new Promise<{ exit: unknown; stdout: string; stderr: string }>((resolve) => {
    execFile(process.execPath, args, options, (error, stdout, stderr) =>
      resolve({ exit: error ? (error.signal ?? error.code) : 0, stdout, stderr }),
    );
  });
}
