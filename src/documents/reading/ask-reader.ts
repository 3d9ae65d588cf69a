import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { PerdureError } from '../../errors/perdure-error.ts';
import type { PageText, Reply, Request } from './reader/protocol.ts';
import { ReaderProcess } from './reader-process.ts';
import { Slots } from './slots.ts';

/** A reader takes about 300 MB, so a large machine's memory would run out before its cores. */
const MAX_READERS = 8;

const slots = new Slots(Math.min(availableParallelism(), MAX_READERS));
const idle: ReaderProcess[] = [];

/** Hands a request to the next free reader. Only a fault of the file is `INVALID_INPUT`; the rest is worth a retry. */
export async function askReader<T extends number | PageText>(request: Request, signal?: AbortSignal): Promise<T> {
  const reply = await send({ ...request, file: resolve(request.file) }, signal);
  if ('value' in reply) return reply.value as T;
  const name = JSON.stringify(request.file).replaceAll('\\\\', '\\');
  if ('refused' in reply) throw new PerdureError('INVALID_INPUT', `${name} ${reply.refused}`);
  throw new Error(`Reading ${name} failed: ${reply.failed}`);
}

async function send(request: Request, signal: AbortSignal | undefined): Promise<Reply> {
  // Counting takes milliseconds, and should not wait behind another document's hundred pages.
  await slots.take({ urgent: request.page === undefined, signal });
  try {
    signal?.throwIfAborted();
    let reader = idle.pop();
    while (reader?.ended) reader = idle.pop();
    reader ??= new ReaderProcess();
    const reply = await reader.ask(request, signal);
    idle.push(reader);
    return reply;
  } finally {
    slots.release();
  }
}
