import { lstatSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { packOwnPackage } from '../init/own-package.ts';
import { projectFiles, VENDORED } from '../init/project-files.ts';
import type { CommonFlags } from '../options.ts';
import { quote } from '../output/command-line.ts';
import { note, show } from '../output/streams.ts';

/** What a new repository may have already, and the project runs without. */
const DISPENSABLE = ['README.md', '.gitignore'];

export default async function init(given: CommonFlags & { dir?: string }): Promise<void> {
  const folder = resolve(given.dir ?? '.');
  const texts = projectFiles(basename(folder));
  const kept = [...Object.keys(texts), VENDORED].filter((path) => isTaken(join(folder, path)));
  const clashes = kept.filter((path) => !DISPENSABLE.includes(path));
  if (clashes.length > 0) {
    const message = `${folder} already has ${clashes.join(', ')}, so nothing was written. Name a new folder, as in: perdure init my-project`;
    throw new PerdureError('USAGE', message);
  }
  const files = Object.entries({ ...texts, [VENDORED]: await packOwnPackage() }).filter(
    ([path]) => !kept.includes(path),
  );
  writeAllOrNone(folder, files);

  if (kept.length > 0) note(`Kept your ${kept.join(' and ')}.`);
  if (kept.includes('.gitignore')) note('See that .gitignore lists node_modules and .env, and does not hide vendor/.');
  const near = relative('.', folder);
  const steps = [...(near ? [`cd ${quote(/^(\.\.|-)/.test(near) ? folder : near)}`] : []), 'npm install', 'npm start'];
  const record = { directory: folder, files: files.map(([path]) => path), kept };
  show(given, record, `Made a project in ${folder}. To run it:\n\n  ${steps.join('\n  ')}`);
}

/** A link that leads nowhere counts too. A path that cannot be looked at is left for the write to explain. */
function isTaken(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}

function writeAllOrNone(folder: string, files: readonly [string, string | Buffer][]): void {
  const written: string[] = [];
  try {
    for (const [name, content] of files) {
      const path = join(folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content, { flag: 'wx' });
      written.push(path);
    }
  } catch (error) {
    for (const path of written) rmSync(path);
    throw new PerdureError('USAGE', `Cannot make a project in ${folder}: ${messageOf(error)}. Name another folder.`);
  }
}
