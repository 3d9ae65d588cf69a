import { promisify } from 'node:util';
import { inflateRaw } from 'node:zlib';

const END_OF_DIRECTORY = Buffer.from('PK\x05\x06', 'latin1');
const DIRECTORY_HEADER_BYTES = 46;
const LOCAL_HEADER_BYTES = 30;
const STORED = 0;

/** One file of a ZIP archive under 4 GB. It checks no CRC: the caller compares a stronger hash. */
export async function readZipEntry(archive: Buffer, name: string): Promise<Buffer> {
  const end = archive.lastIndexOf(END_OF_DIRECTORY);
  if (end < 0) throw new Error('the download is not a whole ZIP archive');

  let header = archive.readUInt32LE(end + 16);
  for (let remaining = archive.readUInt16LE(end + 10); remaining > 0; remaining--) {
    const nameStart = header + DIRECTORY_HEADER_BYTES;
    const nameEnd = nameStart + archive.readUInt16LE(header + 28);
    if (archive.toString('utf8', nameStart, nameEnd) === name) return contentsOf(archive, header);
    header = nameEnd + archive.readUInt16LE(header + 30) + archive.readUInt16LE(header + 32);
  }
  throw new Error(`the download does not hold ${name}`);
}

async function contentsOf(archive: Buffer, header: number): Promise<Buffer> {
  const method = archive.readUInt16LE(header + 10);
  const packedSize = archive.readUInt32LE(header + 20);
  const local = archive.readUInt32LE(header + 42);
  const start = local + LOCAL_HEADER_BYTES + archive.readUInt16LE(local + 26) + archive.readUInt16LE(local + 28);
  const packed = archive.subarray(start, start + packedSize);
  if (method === STORED) return packed;
  return promisify(inflateRaw)(packed, { chunkSize: 4 * 1024 * 1024, maxOutputLength: 512 * 1024 * 1024 });
}
