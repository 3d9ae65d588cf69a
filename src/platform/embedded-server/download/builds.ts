import { createHash } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { EXECUTABLE_NAME } from '../release.ts';

/** One platform's build of the newest release. */
export interface Build {
  /** The end of its archive's name among Temporal's releases. */
  archive: string;
  /** The platform tag of the wheel that repackages it. Naming it keeps an emulated Python from choosing another. */
  wheel?: string;
  /** Of the binary, not of the archive around it. */
  sha256?: string;
}

/** By `${process.platform}-${process.arch}`. */
export const BUILDS: Readonly<Record<string, Build>> = {
  'linux-x64': {
    archive: 'linux_amd64.tar.gz',
    wheel: 'manylinux2014_x86_64',
    sha256: '712217694cac9f786a72d4b6c876cd15f3dcf1bf31434d9fed6af25242a327a0',
  },
  'linux-arm64': {
    archive: 'linux_arm64.tar.gz',
    wheel: 'manylinux2014_aarch64',
    sha256: '667e9403cb2faaf439ecaa7eb7190e0d08521de6c9118da7fd26ad594281271d',
  },
  'darwin-x64': {
    archive: 'darwin_amd64.tar.gz',
    wheel: 'macosx_10_9_x86_64',
    sha256: 'd5776986d343fb789f49e4e7b6d3faca931c0877b71c6d4a7ac39dba467155cc',
  },
  'darwin-arm64': {
    archive: 'darwin_arm64.tar.gz',
    wheel: 'macosx_11_0_arm64',
    sha256: '33c298d41f6eefebf01a28a3511f444480e939e21d3518cb0c12a4abad467c4b',
  },
  'win32-x64': { archive: 'windows_amd64.zip' },
  'win32-arm64': { archive: 'windows_arm64.zip' },
};

/** Gives the binary's path. Nothing is made executable unless it has the hash that its build pins. */
export async function saveBinary(binary: Buffer, build: Build, folder: string): Promise<string> {
  const sha256 = createHash('sha256').update(binary).digest('hex');
  if (build.sha256 !== undefined && sha256 !== build.sha256) {
    throw new Error(`its SHA-256 is ${sha256}, not ${build.sha256}, so it was discarded`);
  }
  const path = join(folder, EXECUTABLE_NAME);
  await writeFile(path, binary, { mode: 0o755, flush: true });
  return path;
}
