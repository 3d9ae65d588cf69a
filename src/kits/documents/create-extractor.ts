import { z } from 'zod';
import { checkOptions } from '../../base/option-rules.ts';
import { END } from '../../graph/definition.ts';
import { builderFor } from '../../graph/generated-graph.ts';
import type { Graph } from '../../graph/graph.ts';
import { command } from '../../graph/nodes/results.ts';
import { type Checks, checkValue } from './checking/check-value.ts';
import { draftFromParts } from './extracting/by-model.ts';
import { draftByRules, requireRulesFor } from './extracting/by-rules.ts';
import { addModelPasses } from './extracting/model-nodes.ts';
import type { Doubt, Extraction } from './extraction.ts';
import { EXTRACTOR_RULES, type ExtractorOptions, hasModel } from './extractor-options.ts';
import { Outline } from './outline.ts';
import type { InputFile } from './reading/input-file.ts';
import type { Page } from './reading/page.ts';
import { addReading, attachFile, readingState } from './reading/reading-nodes.ts';
import type { ReviewAnswer } from './review/answer.ts';
import { addReview, REVIEW_ENDS, reviewNodeFor } from './review/review-nodes.ts';
import { type Builder, type ExtractorState, extractionOf, extractorState } from './state.ts';

/** A graph that turns a document into a checked value. */
export type Extractor<Value = Record<string, unknown>, Given = Value> = Graph<{
  input: { file: InputFile };
  state: { pages: Page[]; doubts?: Doubt[] };
  update: never;
  output: Extraction<Value>;
  context: unknown;
  answer: ReviewAnswer<Given>;
  node: string;
}>;

/**
 * A graph that reads a PDF or an image, fills a schema from it, finds each value in the text, and asks a person when
 * in doubt. With no model, rules fill the fields of an invoice.
 *
 * @example
 * export const invoices = createExtractor({ name: 'invoices', schema: invoiceSchema });
 * const { status, value } = await (await client.start(invoices, { file: 'scan.pdf' })).result();
 */
export function createExtractor<Schema extends z.ZodObject>(
  options: ExtractorOptions<Schema>,
): Extractor<z.output<Schema>, z.input<Schema>>;
export function createExtractor(options: ExtractorOptions): Graph {
  const owner = `Extractor "${options?.name}"`;
  checkOptions(owner, options, EXTRACTOR_RULES, ['name', 'schema']);
  const { schema, model, check, dateOrder, review = 'on-doubt', reviewRoles } = options;
  const outline = Outline.of(schema, owner);
  const checks: Checks = { schema, outline, check };
  if (model === false) requireRulesFor(outline);

  const builder = builderFor<Builder>(options, {
    state: extractorState,
    prepareInput: attachFile,
    // The first worker chooses for the whole run, and so refuses before a page is read.
    input: z.strictObject({ file: readingState.file }).transform(({ file }) => {
      if (hasModel(model)) return { file, method: 'model' as const };
      requireRulesFor(outline);
      return { file, method: 'rules' as const };
    }),
    output: (state: ExtractorState) => extractionOf(state, checks),
  });

  addReading(builder, options, 'plan');
  addModelPasses(builder, options, checks);
  builder.addNode(
    'check',
    async ({ method, pages, parts }, { usage }) => {
      const text = pages.map((page) => ({ ...page, dateOrder }));
      const found = method === 'model' ? draftFromParts(parts, text, outline) : draftByRules(text, outline);
      const draft = { ...found, doubts: [...found.doubts, ...warningsIn(pages)] };
      const checked = await checkValue(draft.value, checks);
      const doubts = [...draft.doubts, ...checked.doubts];
      const asking = review === 'always' || (review === 'on-doubt' && doubts.length > 0);
      return command({ update: { draft, doubts, usage }, goto: asking ? reviewNodeFor(checked.mismatches) : END });
    },
    // Searching two thousand pages holds up the event loop for seconds.
    { ends: REVIEW_ENDS, heartbeatTimeout: '1m' },
  );
  addReview(builder, checks, reviewRoles);
  return builder.compile();
}

/** One doubt for each kind of warning, however many pages have it. */
function warningsIn(pages: readonly Page[]): Doubt[] {
  return [...new Set(pages.flatMap(({ warnings = [] }) => warnings))].map((warning) => {
    const [first, ...more] = pages.filter(({ warnings }) => warnings?.includes(warning));
    return { message: `Page ${first?.page}${more.length > 0 ? ` and ${more.length} more` : ''}: ${warning}` };
  });
}
