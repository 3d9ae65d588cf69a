// npx perdure run examples/cookbook/shared-knowledge.ts --input '{"notes": "Bo owns billing. We release on Tuesdays.", "question": "Who owns billing?"}'
// A later run needs no notes: the wiki lasts, and each tenant has its own.
import { createAgent, type Model, memoryTools, modelFromEnv } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { z } from 'zod';

const request = z.object({ notes: z.string().default(''), question: z.string() });
const [read, write, search] = memoryTools('wiki');

export function wikiOn(model: Model) {
  const scribe = createAgent({
    name: 'scribe',
    model,
    instructions: 'File each fact in these notes under a key of its own.',
    tools: [search, write],
  });
  // It has no tool that writes, and sees the notes only through the wiki.
  const guide = createAgent({
    name: 'guide',
    model,
    instructions: 'Answer from your memory alone. If it has nothing, say so.',
    tools: [search, read],
  });
  return pipeline('shared-knowledge', request)
    .step('begin', (given) => given, { as: 'request' })
    .step('notes', ({ notes }) => notes)
    .step('file', scribe, { when: (notes) => notes.trim() !== '' })
    .step('question', (_filed, ctx) => ctx.outputs.request.question)
    .step('answer', guide)
    .compile();
}

export const wiki = wikiOn(modelFromEnv());
