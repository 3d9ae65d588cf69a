// SEARCH_URL=http://localhost:8080/search npx perdure run examples/cookbook/cited-research.ts --input '{"question": "How long is the Danube?"}'
// SEARCH_URL is the address of your SearXNG.
import { PerdureError } from 'perdure';
import { callModel, type Model, modelFromEnv, webSearchTool } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { z } from 'zod';

const plan = z.object({ queries: z.array(z.string().min(1)).min(1).max(4) });
const claim = z.object({ text: z.string(), url: z.string(), quote: z.string().trim().min(10) });
const report = z.object({ claims: z.array(claim) });
type Claim = z.infer<typeof claim>;

const plain = (text: string): string => text.toLowerCase().replace(/\s+/g, ' ');

/** It proves that a source that was found has the quoted words. Whether they bear the claim out is not checked. */
const isCited = ({ url, quote }: Claim, sources: { url: string; snippet: string }[]): boolean =>
  sources.some((source) => source.url === url && plain(source.snippet).includes(plain(quote)));

export const researchOn = (model: Model, url = process.env.SEARCH_URL) =>
  pipeline('cited-research', z.object({ question: z.string() }))
    .step(
      'plan',
      async ({ question }, ctx) => {
        const instructions = 'Write web searches that would answer the question.';
        return { question, ...(await callModel(ctx, { model, instructions, prompt: question, output: plan })) };
      },
      { as: 'plan' },
    )
    .step('queries', ({ queries }) => queries)
    .map('search', (query, ctx) => {
      if (!url) throw new PerdureError('INVALID_CONFIGURATION', 'Set SEARCH_URL to the address of your SearXNG.');
      return webSearchTool({ url }).call({ query }, ctx);
    })
    .step('gather', (found) => ({ sources: found.flat(), claims: [] as Claim[], rejected: [] as Claim[] }))
    .loop(
      'write',
      async (last, ctx) => {
        const { sources } = last;
        const instructions =
          "Answer in claims, each with a source's url and an exact quote from its snippet. " +
          'Any rejected claims failed that test: mend them or leave them out, and give the whole answer again.';
        const prompt = JSON.stringify({ question: ctx.outputs.plan.question, ...last });
        const { claims } = await callModel(ctx, { model, instructions, prompt, output: report });
        return {
          sources,
          claims: claims.filter((one) => isCited(one, sources)),
          rejected: claims.filter((one) => !isCited(one, sources)),
        };
      },
      { until: ({ rejected }) => rejected.length === 0, max: 3, onLimit: 'continue' },
    )
    .step('deliver', ({ claims, rejected }) => ({ claims, rejected }))
    .compile();

export const research = researchOn(modelFromEnv());
