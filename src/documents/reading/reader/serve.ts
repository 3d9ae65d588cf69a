import { messageOf } from '../../../errors/perdure-error.ts';
import { Refusal } from '../refusal.ts';
import { recognizePage, split } from './jobs.ts';
import { Lack } from './packages.ts';
import type { EngineAnswer, Reply, Request } from './protocol.ts';

async function replyTo(request: Request): Promise<Reply> {
  try {
    return { value: await (request.job === 'split' ? split(request) : recognizePage(request)) };
  } catch (error) {
    if (error instanceof Refusal) return { refused: error.message };
    return error instanceof Lack ? { lacking: error.message } : { failed: messageOf(error) };
  }
}

process.on('message', async (message: Request | EngineAnswer) => {
  if ('job' in message) process.send?.(await replyTo(message));
});
// The channel closes however the parent ends, so no reader is left behind.
process.on('disconnect', () => process.exit());
// Ctrl-C reaches the whole process group, but whether a page is abandoned is for the parent to decide.
process.on('SIGINT', () => {});
