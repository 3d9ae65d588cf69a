import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PerdureError } from '../../base/errors/perdure-error.ts';

/** This module's file, or that of the bundle which holds it. A CommonJS bundle has no `import.meta.url`. */
export const OWN_FILE: string = import.meta.url ? fileURLToPath(import.meta.url) : __filename;

/** The AI SDK's packages, with their major versions in SDK 6 and in SDK 7. The two sets do not mix. */
const SDK_MAJORS = new Map([
  ['ai', [6, 7]],
  ['@ai-sdk/openai', [3, 4]],
  ['@ai-sdk/anthropic', [3, 4]],
  ['@ai-sdk/openai-compatible', [2, 3]],
]);

/**
 * Handles the failed import of an optional peer dependency: a missing one gives the command that installs it. Put the
 * `.catch` directly on the `import()`, which is how a bundler tells that the package need not be there.
 *
 * @example
 * const { Pool } = await import('pg').catch(missingPeer('pg'));
 */
export function missingPeer(name: string): (cause: unknown) => never {
  return (cause) => {
    throw explainMissing([name], cause);
  };
}

/** As `missingPeer`, for peers that are loaded together with `require`. */
export function loadPeersSync<Modules>(names: readonly string[], load: () => Modules): Modules {
  try {
    return load();
  } catch (cause) {
    throw explainMissing(names, cause);
  }
}

/** A peer that is there and fails to load keeps its own error. */
function explainMissing(names: readonly string[], cause: unknown): unknown {
  if (!String((cause as NodeJS.ErrnoException).code).endsWith('MODULE_NOT_FOUND')) return cause;
  const needed = `the package${names.length > 1 ? 's' : ''} ${names.map((name) => `"${name}"`).join(' and ')}`;
  const install = names.flatMap((name) => toInstall(name, installedVersion, process.versions.node)).join(' ');
  return new PerdureError('INVALID_CONFIGURATION', `This needs ${needed}. Run: npm install ${install}`, { cause });
}

/** For a package of the AI SDK, the version that fits those already installed, and `ai` too if that is missing. */
export function toInstall(name: string, versionOf: (name: string) => string | undefined, node: string): string[] {
  if (!SDK_MAJORS.has(name)) return [name];
  const present = [...SDK_MAJORS]
    .map(([sdkPackage, majors]) => majors.indexOf(Number.parseInt(versionOf(sdkPackage) ?? '', 10)))
    .find((place) => place !== -1);
  // SDK 7 needs Node 22.
  const place = present ?? (Number.parseInt(node, 10) < 22 ? 0 : 1);
  const missing = name === 'ai' || versionOf('ai') ? [name] : ['ai', name];
  return missing.map((sdkPackage) => `${sdkPackage}@${SDK_MAJORS.get(sdkPackage)?.[place]}`);
}

export function installedVersion(name: string): string | undefined {
  const folder = findPackage(name);
  return folder && (JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version: string }).version;
}

/**
 * A package's folder. It is not found by `resolve`, since a package need not export its manifest.
 *
 * @param from The files to look from. A package that Perdure does not declare may be beside the user's project alone.
 */
export function findPackage(name: string, from: readonly string[] = [OWN_FILE]): string | undefined {
  return from
    .flatMap((place) => createRequire(place).resolve.paths(name) ?? [])
    .map((modules) => join(modules, name))
    .find((folder) => existsSync(join(folder, 'package.json')));
}
