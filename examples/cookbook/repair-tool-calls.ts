// npx perdure run examples/cookbook/repair-tool-calls.ts --input '{"messages": [{"role": "user", "content": "How many days from 1 February 2024 to 1 March 2024?"}]}'
import { createAgent, type Model, modelFromEnv, tool } from 'perdure/agents';
import { z } from 'zod';

const daysBetween = tool({
  name: 'days_between',
  description: 'Counts the days from one date to another.',
  input: z.object({ from: z.iso.date(), to: z.iso.date() }),
  execute: ({ from, to }) => (Date.parse(to) - Date.parse(from)) / 86_400_000,
});

/**
 * A bad call is mended in the cheapest way that works, and the tool only ever sees valid arguments:
 * - nearly JSON (fences, single quotes, a trailing comma) is repaired with no model;
 * - other text goes to the `repair` agent, with the tool's schema;
 * - an unknown tool, or a value off the schema, goes back to the model with the reason.
 */
export const calendarOn = (model: Model) =>
  createAgent({
    name: 'repair-tool-calls',
    model,
    instructions: 'Count days with the tool.',
    tools: [daysBetween],
    repair: createAgent({ name: 'mender', model, instructions: 'Use only values that the text gives.' }),
  });

export const calendar = calendarOn(modelFromEnv());
