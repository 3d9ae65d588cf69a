import { readFileSync, realpathSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { extname, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { createJiti } from 'jiti';

const OWN_CODE = fileURLToPath(new URL('../../..', import.meta.url));
const IMPORT = /\b(?:from|import|require)\s*\(?\s*(['"`])([^'"`\s]+)\1/g;

/**
 * Some files and the local files that they import, as they were when this was made.
 *
 * Imports are found in the text, and not by loading it: a file that does not parse has them too, and one too many only
 * costs a reload. Changes are found by looking, since events are lost when an editor saves by renaming, when a folder is
 * replaced, and across many a container's mount.
 */
export class Sources {
  readonly #stamps = new Map<string, string>();
  readonly #missing: (() => string | undefined)[] = [];

  constructor(files: readonly string[]) {
    for (const file of files) this.#add(resolve(file));
  }

  /** A file that has changed since. With `orAppeared`, also one that was imported and could not be found. */
  changed(orAppeared: boolean): string | undefined {
    for (const [file, stamp] of this.#stamps) if (stampOf(file) !== stamp) return file;
    return orAppeared ? this.#missing.map((find) => find()).find(Boolean) : undefined;
  }

  #add(file: string): void {
    if (this.#stamps.has(file)) return;
    // Before it is read, so that a change in between is not missed.
    this.#stamps.set(file, stampOf(file));
    if (!/^\.[cm]?[jt]sx?$/.test(extname(file))) return;
    for (const [, , specifier = ''] of textOf(file).matchAll(IMPORT)) {
      if (isBuiltin(specifier)) continue;
      const find = (): string | undefined => attempt(() => locate(specifier, file));
      const found = find();
      if (!found) this.#missing.push(find);
      else if (!found.includes(`${sep}node_modules${sep}`) && !found.startsWith(OWN_CODE)) this.#add(found);
    }
  }
}

function locate(specifier: string, importer: string): string {
  const jiti = createJiti(importer, { tsconfigPaths: true, fsCache: false });
  return realpathSync(fileURLToPath(jiti.esmResolve(specifier)));
}

function stampOf(file: string): string {
  const found = attempt(() => statSync(file));
  return `${found?.ino} ${found?.size} ${found?.mtimeMs}`;
}

/** Dropping the zeros is enough to find the imports of a file in UTF-16. */
function textOf(file: string): string {
  return attempt(() => readFileSync(file, 'utf8').replaceAll('\0', '')) ?? '';
}

function attempt<T>(get: () => T): T | undefined {
  try {
    return get();
  } catch {
    return undefined;
  }
}
