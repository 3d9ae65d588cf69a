import { availableParallelism } from 'node:os';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { collectGarbage } from './collect-garbage.ts';
import type { Reply, Request } from './reader/protocol.ts';
import { type Caller, LARGE_BYTES, ReaderProcess } from './reader-process.ts';
import { blame, Refusal, subjectOf } from './refusal.ts';
import { Slots } from './slots.ts';

/** A reader takes about 300 MB, so a large machine's memory would run out before its cores. */
const MAX_READERS = 8;

const slots = new Slots(Math.min(availableParallelism(), MAX_READERS));
const idle: ReaderProcess[] = [];
/** A run makes several copies of a file to open it, and as many to store its pages. */
let largeFileOpened = false;

/** Hands a request to the next free reader. Only `READING_FAILED` is worth a retry. */
export async function askReader<T>(request: Request, name: string, caller: Caller): Promise<T> {
  const reply = await send(request, caller);
  if ('value' in reply) return reply.value as T;
  if ('refused' in reply) throw blame(name, new Refusal(reply.refused));
  if ('lacking' in reply) throw new PerdureError('INVALID_CONFIGURATION', reply.lacking);
  const message = `${subjectOf(name)} could not be read: ${reply.failed.replace(/\.$/, '')}. If this repeats, check the machine's free memory, or export the file again.`;
  throw new PerdureError('READING_FAILED', message, { retryable: true });
}

async function send(request: Request, caller: Caller): Promise<Reply> {
  // Splitting is quick, and should not wait behind another document's hundred pages.
  await slots.take({ urgent: request.job === 'split', signal: caller.signal });
  try {
    caller.signal?.throwIfAborted();
    const large = request.bytes.length > LARGE_BYTES;
    if (large || largeFileOpened) collectGarbage();
    largeFileOpened = large;
    let reader = idle.pop();
    while (reader?.ended) reader = idle.pop();
    reader ??= new ReaderProcess();
    const reply = await reader.ask(request, caller);
    idle.push(reader);
    return reply;
  } finally {
    slots.release();
  }
}
