import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export function cacheDirectory(): string {
  const { PERDURE_CACHE_DIR, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (PERDURE_CACHE_DIR) return resolve(PERDURE_CACHE_DIR);
  if (process.platform === 'win32' && LOCALAPPDATA) return join(LOCALAPPDATA, 'perdure');
  return resolve(
    XDG_CACHE_HOME || join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache'),
    'perdure',
  );
}
