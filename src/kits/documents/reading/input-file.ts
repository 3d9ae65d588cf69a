import { realpath } from 'node:fs/promises';
import { isAbsolute, relative, resolve } from 'node:path';
import { z } from 'zod';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { confine } from '../../agents/tools/files/confine.ts';
import { loadFile, type NamedFile } from './load-file.ts';
import { subjectOf } from './refusal.ts';

/** A path, bytes, or bytes with a name for messages. JSON has no bytes, so there they are base64. */
export type InputFile = string | Uint8Array | { name: string; bytes: Uint8Array | string };

const bytes: z.ZodType<Uint8Array, Uint8Array> = z.instanceof(Uint8Array);

export const inputFileSchema: z.ZodType<InputFile, InputFile> = z.union(
  [z.string(), bytes, z.strictObject({ name: z.string(), bytes: z.union([bytes, z.string()]) })],
  'expected a path, bytes, or { name, bytes }',
);

/** A graph's `prepareInput`: the client reads the file, so that no worker has to see its path. */
export async function attachFile<Input>(input: Input): Promise<Input> {
  const file: unknown = (input as { file?: unknown } | undefined)?.file;
  if (file instanceof Uint8Array) await loadFile(file, '');
  return typeof file === 'string' ? { ...input, file: await loadFile(file, file) } : input;
}

/** The file as a worker gets it. Anyone who can start a run chooses a path, so it must lead into `folder`. */
export async function receiveFile(file: InputFile, folder: string | undefined): Promise<NamedFile> {
  if (typeof file === 'string') return loadFile(await placeIn(folder, file), file);
  if (file instanceof Uint8Array) return loadFile(file, '');
  return loadFile(typeof file.bytes === 'string' ? Buffer.from(file.bytes, 'base64') : file.bytes, file.name);
}

async function placeIn(folder: string | undefined, path: string): Promise<string> {
  const refuse = (why: string): never => {
    throw new PerdureError(
      'FORBIDDEN',
      `${subjectOf(path)} ${why}, or send the file as { "name", "bytes" } in base64.`,
    );
  };
  if (folder === undefined) {
    return refuse(
      'is a path, and the worker reads none of its own files for a caller. Start the run with the graph itself in place of its name, set the graph\'s "folder" option',
    );
  }
  const root = await realpath(folder).catch((cause: unknown) => {
    const message = `The graph's "folder" cannot be opened on this worker. Create it, or check its permissions.`;
    throw new PerdureError('INVALID_CONFIGURATION', message, { cause });
  });
  return confine(root, isAbsolute(path) ? relative(resolve(folder), path) : path).catch(() =>
    refuse('does not lead to a file inside the graph\'s "folder". Give a path inside it'),
  );
}
