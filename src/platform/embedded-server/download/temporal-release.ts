import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { EXECUTABLE_NAME, NEWEST } from '../release.ts';
import { type Build, saveBinary } from './builds.ts';
import { readZipEntry } from './zip-entry.ts';

const RELEASES = 'https://github.com/temporalio/cli/releases/download';
const TAR_BLOCK = 512;

export async function downloadRelease(folder: string, build: Build | undefined): Promise<string> {
  if (build === undefined) throw new Error('it has no build for this platform');
  const url = `${RELEASES}/v${NEWEST.cli}/temporal_cli_${NEWEST.cli}_${build.archive}`;
  const response = await fetch(url).catch(() => {
    throw new Error(`${url} cannot be reached`);
  });
  if (!response.ok) throw new Error(`${url} answers ${response.status}`);

  const archive = Buffer.from(await response.arrayBuffer());
  const read = build.archive.endsWith('.zip') ? readZipEntry : readTarEntry;
  return saveBinary(await read(archive, EXECUTABLE_NAME), build, folder);
}

async function readTarEntry(archive: Buffer, name: string): Promise<Buffer> {
  const tar = await promisify(gunzip)(archive, { chunkSize: 4 * 1024 * 1024, maxOutputLength: 1024 ** 3 });
  for (let header = 0; header + TAR_BLOCK <= tar.length; ) {
    const field = (start: number, end: number): string => tar.toString('latin1', header + start, header + end);
    const size = Number.parseInt(field(124, 136), 8);
    const start = header + TAR_BLOCK;
    if (field(0, 100).split('\0')[0] === name) return tar.subarray(start, start + size);
    if (!(size >= 0)) break;
    header = start + Math.ceil(size / TAR_BLOCK) * TAR_BLOCK;
  }
  throw new Error(`the download does not hold ${name}`);
}
