import { LIMITS } from './limits.ts';
import { openDocument } from './open-document.ts';
import type { PageText, Reply, Request } from './protocol.ts';
import { Refusal } from './refusal.ts';

async function answer({ file, page }: Request): Promise<number | PageText> {
  const document = await openDocument(file);
  try {
    const { pages } = document;
    if (pages > LIMITS.pages) {
      throw new Refusal(`has ${pages} pages, over the limit of ${LIMITS.pages}. Split it into smaller files.`);
    }
    if (page === undefined) return pages;
    if (!Number.isInteger(page) || page < 1 || page > pages) {
      throw new Refusal(`has no page ${page}. Ask for a page from 1 to ${pages}.`);
    }
    return { page, ...(await document.read(page)) };
  } finally {
    document.close();
  }
}

async function replyTo(request: Request): Promise<Reply> {
  try {
    return { value: await answer(request) };
  } catch (error) {
    return error instanceof Refusal ? { refused: error.message } : { failed: String(error) };
  }
}

process.on('message', async (request: Request) => process.send?.(await replyTo(request)));
// The channel closes however the parent ends, so no reader is left behind.
process.on('disconnect', () => process.exit());
// Ctrl-C reaches the whole process group, but whether a page is abandoned is for the parent to decide.
process.on('SIGINT', () => {});
