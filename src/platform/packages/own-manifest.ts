import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import manifest from '../../../package.json' with { type: 'json' };
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { findPackage, OWN_FILE } from './peers.ts';

interface Manifest {
  name: string;
  version: string;
  files: string[];
  engines: { node: string };
  dependencies: Record<string, string>;
  devDependencies: Record<string, string>;
  peerDependencies: Record<string, string>;
  peerDependenciesMeta: Record<string, unknown>;
}

/** Perdure's own `package.json`. It is imported, and not read, so that a bundle holds it too. */
export const MANIFEST: Manifest = manifest;

/**
 * The folder that has Perdure's files. When this code is in a user's bundle, it is an installed copy of the same version.
 *
 * @param neededBy What needs the files, as the subject of a sentence.
 */
export function packageRoot(neededBy: string): string {
  const root = [join(OWN_FILE, '../../../..'), findPackage(MANIFEST.name)].find(isThisVersion);
  if (root) return root;
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    `${neededBy} needs files of Perdure's that are not in a bundle. ` +
      `Install ${MANIFEST.name}@${MANIFEST.version} beside the bundle, or have the bundler keep "${MANIFEST.name}" external.`,
  );
}

function isThisVersion(folder: string | undefined): boolean {
  const file = folder && join(folder, 'package.json');
  if (!file || !existsSync(file)) return false;
  const { name, version }: Manifest = JSON.parse(readFileSync(file, 'utf8'));
  return name === MANIFEST.name && version === MANIFEST.version;
}
