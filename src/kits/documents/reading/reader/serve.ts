import { messageOf } from '../../../../base/errors/perdure-error.ts';
import { collectGarbage } from '../collect-garbage.ts';
import { Refusal } from '../refusal.ts';
import { recognizePage, split } from './jobs.ts';
import { Lack } from './packages.ts';
import type { EngineAnswer, Order, Piece, Reply, Request } from './protocol.ts';

const input: AsyncIterator<Buffer> = process.stdin[Symbol.asyncIterator]();

async function receive({ size, ...order }: Order): Promise<Request> {
  const bytes = Buffer.alloc(size);
  for (let filled = 0; filled < size; ) {
    const chunk = await input.next();
    if (chunk.done) process.exit();
    filled += chunk.value.copy(bytes, filled);
  }
  return { ...order, bytes };
}

async function replyTo(request: Request): Promise<Reply> {
  try {
    if (request.job === 'recognize') return { value: await recognizePage(request) };
    for (const piece of await split(request)) await send({ piece });
    return { value: undefined };
  } catch (error) {
    if (error instanceof Refusal) return { refused: error.message };
    return error instanceof Lack ? { lacking: error.message } : { failed: messageOf(error) };
  }
}

function send(message: Reply | Piece): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

process.on('message', async (message: Order | EngineAnswer) => {
  if (!('job' in message)) return;
  await send(await replyTo(await receive(message)));
  collectGarbage();
});
// The channel closes however the parent ends, so no reader is left behind.
process.on('disconnect', () => process.exit());
// Ctrl-C reaches the whole process group, but whether a page is abandoned is for the parent to decide.
process.on('SIGINT', () => {});
