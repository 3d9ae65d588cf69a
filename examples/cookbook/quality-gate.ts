// npx perdure run examples/cookbook/quality-gate.ts --input '{"brief": "A slogan for a bicycle repair shop"}'
import { callModel, type Model, modelFromEnv } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { z } from 'zod';

const PASS = 8;
const grade = z.object({ score: z.number().min(0).max(10), advice: z.string() });
const attempt = grade.extend({ brief: z.string(), draft: z.string() });

export function qualityGateOn(model: Model) {
  // A pipeline of its own, so that a failed grading does not repeat the writing.
  const round = pipeline('write-and-grade', attempt)
    .step('write', async ({ brief, draft, advice }, ctx) => {
      const prompt = draft ? `${brief}\n\nYour last draft: ${draft}\nImprove it: ${advice}` : brief;
      return { brief, draft: await callModel(ctx, { model, instructions: 'Give only the text.', prompt }) };
    })
    .step('grade', async (work, ctx) => {
      const instructions = 'Grade the draft against its brief, from 0 to 10, and say how to improve it.';
      return {
        ...work,
        ...(await callModel(ctx, { model, instructions, prompt: JSON.stringify(work), output: grade })),
      };
    })
    .compile();

  return pipeline('quality-gate', z.object({ brief: z.string() }))
    .step('begin', ({ brief }) => ({ brief, draft: '', score: 0, advice: '' }))
    .loop('improve', round, { until: ({ score }) => score >= PASS, max: 3, onLimit: 'continue' })
    .step('deliver', ({ draft, score }) => ({ draft, score, passed: score >= PASS }))
    .compile();
}

export const qualityGate = qualityGateOn(modelFromEnv());
