import { readdir, stat } from 'node:fs/promises';
import { join, parse, resolve, sep } from 'node:path';
import { PerdureError } from '../../../base/errors/perdure-error.ts';

export const DOCUMENT_NAME = /\.(?:pdf|png|jpe?g|jfif|webp|tiff?)$/i;
const WILDCARD = /[*?]|\[.+\]/;
const byName = new Intl.Collator('en', { numeric: true }).compare;

/**
 * The files that some arguments mean, in order and each once. A folder gives the documents at any depth, and the rest
 * of it is counted as `passedOver`. A name that does not exist stays, to fail in its own row.
 */
export async function findFiles(given: readonly string[]): Promise<{ files: string[]; passedOver: string[] }> {
  const files = new Map<string, string>();
  const passedOver: string[] = [];
  const add = (file: string): unknown => files.has(resolve(file)) || files.set(resolve(file), file);
  for (const argument of given) {
    const isPattern = WILDCARD.test(argument) && !(await kindOf(argument));
    const paths = isPattern ? await matches(argument) : [argument];
    if (paths.length === 0 && /[*?]/.test(argument)) throw new PerdureError('USAGE', `No file matches ${argument}`);
    for (const path of paths.length > 0 ? paths : [argument]) {
      if ((await kindOf(path)) !== 'folder') add(path);
      else for await (const file of filesIn(path)) DOCUMENT_NAME.test(file) ? add(file) : passedOver.push(file);
    }
  }
  if (files.size > 0) return { files: [...files.values()], passedOver };
  throw new PerdureError('USAGE', `There is no PDF, PNG, JPEG, WebP or TIFF file in ${given.join(', ')}.`);
}

async function kindOf(path: string): Promise<'file' | 'folder' | undefined> {
  return stat(path).then(
    (stats) => (stats.isDirectory() ? 'folder' : 'file'),
    () => undefined,
  );
}

/** Hidden entries are left out, such as the `._` files of macOS. */
async function entriesOf(folder: string): Promise<{ path: string; name: string; isFolder: boolean }[]> {
  const entries = await readdir(folder || '.', { withFileTypes: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') return [];
    throw new PerdureError('USAGE', `Cannot list the folder ${folder || '.'} (${error.code}). Check its permissions.`);
  });
  return entries
    .filter(({ name }) => !name.startsWith('.'))
    .sort((a, b) => byName(a.name, b.name))
    .map((entry) => ({ path: join(folder, entry.name), name: entry.name, isFolder: entry.isDirectory() }));
}

/** A link to a folder is not followed, since it may lead in a circle. */
async function* filesIn(folder: string): AsyncGenerator<string> {
  for (const { path, isFolder } of await entriesOf(folder)) {
    if (isFolder) yield* filesIn(path);
    else yield path;
  }
}

/** `*`, `?`, `[a-c]` and `**`, in any letter case, for a shell that did not expand them. */
async function matches(pattern: string): Promise<string[]> {
  const { root } = parse(pattern);
  const segments = pattern.slice(root.length).split(sep === '/' ? '/' : /[\\/]/);
  return walk(root, segments.filter(Boolean));
}

async function walk(base: string, segments: readonly string[]): Promise<string[]> {
  const [segment, ...rest] = segments;
  if (segment === undefined) return (await kindOf(base || '.')) ? [base || '.'] : [];
  const literal = join(base, segment);
  if (!WILDCARD.test(segment) || (await kindOf(literal))) return walk(literal, rest);
  const found = segment === '**' ? await walk(base, rest) : [];
  const wanted = toRegExp(segment);
  for (const { path, name, isFolder } of await entriesOf(base)) {
    if (segment === '**' ? !isFolder : !wanted.test(name.normalize())) continue;
    for (const match of await walk(path, segment === '**' ? segments : rest)) found.push(match);
  }
  return found;
}

function toRegExp(segment: string): RegExp {
  const source = segment.normalize().replace(/\*+|\?|\[(!?)(\w-\w|\w+)\]|[^\w]/g, (piece, not, set) => {
    if (set) return set[1] === '-' && set[0] > set[2] ? '(?!)' : `[${not ? '^' : ''}${set}]`;
    return piece.startsWith('*') ? '.*' : piece === '?' ? '.' : `\\${piece}`;
  });
  return new RegExp(`^${source}$`, 'is');
}
