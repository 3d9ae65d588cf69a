// npx perdure run examples/cookbook/parallel-reviewers.ts --input '{"code": "db.query(`SELECT * FROM users WHERE id = ` + id)"}'
import { createAgent, type Model, modelFromEnv } from 'perdure/agents';
import { pipeline } from 'perdure/compose';
import { z } from 'zod';

const ASPECTS = ['security', 'performance', 'clarity'];
const change = z.object({ code: z.string() });
const review = z.object({ findings: z.array(z.object({ problem: z.string(), blocking: z.boolean() })) });

export function reviewersOn(model: Model) {
  const reviewers = ASPECTS.map((aspect) =>
    createAgent({
      name: `${aspect}-reviewer`,
      model,
      instructions: `Review the code for ${aspect} alone.`,
      input: change,
      output: review,
    }),
  );
  return pipeline('parallel-reviewers', change)
    .parallel('review', reviewers, { settled: true })
    .step('aggregate', (reviews) => {
      const findings = reviews.flatMap((one, index) =>
        one.ok ? one.value.findings.map((finding) => ({ aspect: ASPECTS[index], ...finding })) : [],
      );
      // A reviewer that failed loses nobody else's work, and its silence is not approval.
      const failed = reviews.flatMap((one, index) => (one.ok ? [] : [{ aspect: ASPECTS[index], ...one.error }]));
      return { approved: failed.length === 0 && !findings.some(({ blocking }) => blocking), findings, failed };
    })
    .compile();
}

export const reviewers = reviewersOn(modelFromEnv());
