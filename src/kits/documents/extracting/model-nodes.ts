import { z } from 'zod';
import { command, send } from '../../../graph/nodes/results.ts';
import type { Checks } from '../checking/check-value.ts';
import { type ExtractorOptions, modelOf } from '../extractor-options.ts';
import { pageSchema } from '../reading/page.ts';
import type { Builder } from '../state.ts';
import { type Assignment, askModel } from './ask-model.ts';
import { refine } from './by-model.ts';
import { partsOf } from './parts.ts';

const PART = z.object({ pages: z.array(pageSchema), whole: z.boolean() });
const PARTS_AT_ONCE = 4;

/** Wires `plan` -> for each part `extract` -> `refine` -> `check`. With the rules or no text, `plan` -> `check`. */
export function addModelPasses(builder: Builder, options: ExtractorOptions, checks: Checks): void {
  const { instructions, dateOrder, maxPartLength = 24_000, retry, timeout } = options;
  const policy = { retry, defaultAttempts: 5, timeout, maxConcurrency: PARTS_AT_ONCE };
  const assignment = ({ pages, whole }: z.output<typeof PART>): Assignment => {
    const text = pages.map((page) => ({ ...page, dateOrder }));
    return { model: modelOf(options.model), outline: checks.outline, instructions, pages: text, whole };
  };
  builder.addNode(
    'plan',
    ({ method, pages }) => {
      const parts = method === 'model' ? partsOf(pages, maxPartLength) : [];
      const sends = parts.map((own) => send('extract', { pages: own, whole: parts.length === 1 }));
      return command({ goto: sends.length > 0 ? sends : 'check' });
    },
    { ends: ['extract', 'check'], local: true },
  );
  builder.addNode(
    'extract',
    async (part, ctx) => command({ goto: send('refine', { ...part, first: await askModel(assignment(part), ctx) }) }),
    { ...policy, input: PART, ends: ['refine'] },
  );
  builder.addNode(
    'refine',
    async ({ first, ...part }, ctx) => ({
      parts: [await refine(assignment(part), checks, first, ctx)],
    }),
    { ...policy, input: PART.extend({ first: z.record(z.string(), z.unknown()) }) },
  );
  builder.addEdge('refine', 'check');
}
