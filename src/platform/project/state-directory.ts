import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';

const FOLDER = '.perdure';

/** `PERDURE_DIR`, else `.perdure` in the nearest folder upward that has one or has a `package.json`, else in `from`. */
export function findStateDirectory(from: string = process.cwd()): string {
  if (process.env.PERDURE_DIR) return resolve(from, process.env.PERDURE_DIR);
  for (let folder = from; ; folder = dirname(folder)) {
    if ([FOLDER, 'package.json'].some((name) => existsSync(join(folder, name)))) return join(folder, FOLDER);
    if (folder === dirname(folder)) return join(from, FOLDER);
  }
}

/** Runs hold whatever the graphs saw, so the folder is private to its user and hidden from git. */
export function createStateDirectory(directory: string): void {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const entries = readdirSync(directory);
  // `PERDURE_DIR` may name a folder with the user's own files, which git must go on seeing.
  const ours = entries.length === 0 || basename(directory) === FOLDER;
  if (ours && !entries.includes('.gitignore')) writeFileSync(join(directory, '.gitignore'), '*\n');
}
