import { exec } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf, PerdureError } from '../../../base/errors/perdure-error.ts';
import { MANIFEST, packageRoot } from '../../../platform/packages/own-manifest.ts';

export const TARBALL: string = `perdure-${MANIFEST.version}.tgz`;

/** This copy of Perdure as a tarball. It is packed from a copy without scripts, or npm would try to build it again. */
export async function packOwnPackage(): Promise<Buffer> {
  const copy = mkdtempSync(join(tmpdir(), 'perdure-init-'));
  try {
    const root = packageRoot('perdure init');
    for (const name of [...MANIFEST.files, 'README.md', 'LICENSE']) {
      if (existsSync(join(root, name))) cpSync(join(root, name), join(copy, name), { recursive: true });
    }
    writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...MANIFEST, scripts: undefined }, null, 2));
    // Through a shell, since on Windows npm is a script.
    await promisify(exec)('npm pack --offline --loglevel error --no-update-notifier', { cwd: copy });
    return readFileSync(join(copy, TARBALL));
  } catch (error) {
    throw new PerdureError(
      'INVALID_CONFIGURATION',
      `Could not pack Perdure. Is npm on the PATH? ${messageOf(error).trim()}`,
    );
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
