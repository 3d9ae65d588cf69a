// npx perdure run examples/cookbook/calculator.ts --input '{"messages": [{"role": "user", "content": "What is (17 + 25) * 3?"}]}'
import { createAgent, type Model, modelFromEnv, tool } from 'perdure/agents';
import { z } from 'zod';

const OPERATIONS = {
  add: (a: number, b: number) => a + b,
  subtract: (a: number, b: number) => a - b,
  multiply: (a: number, b: number) => a * b,
  divide: (a: number, b: number) => a / b,
  power: (a: number, b: number) => a ** b,
};

/** The model picks an operation from a list, so nothing that it writes is ever run as code. */
const calculate = tool({
  name: 'calculate',
  description: 'Applies one operation to two numbers.',
  input: z.object({
    operation: z.enum(['add', 'subtract', 'multiply', 'divide', 'power']),
    a: z.number(),
    b: z.number(),
  }),
  guard: ({ operation, a, b }) => Number.isFinite(OPERATIONS[operation](a, b)) || 'That has no finite result.',
  execute: ({ operation, a, b }) => OPERATIONS[operation](a, b),
});

export const calculatorOn = (model: Model) =>
  createAgent({
    name: 'calculator',
    model,
    instructions: 'Work sums out with the tool, one operation at a time. Never do arithmetic yourself.',
    tools: [calculate],
    budget: { turns: 20 },
  });

export const calculator = calculatorOn(modelFromEnv());
