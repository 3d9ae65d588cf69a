// npx perdure run examples/cookbook/consensus-team.ts --input '{"messages": [{"role": "user", "content": "One test is flaky, and a customer is waiting. Ship or wait?"}]}'
import { createAgent, type Model, modelFromEnv } from 'perdure/agents';
import { createTeam } from 'perdure/compose';
import { z } from 'zod';

const ballot = z.object({ vote: z.enum(['ship', 'wait']), reason: z.string() });

export const boardOn = (model: Model) =>
  createTeam({
    name: 'consensus-team',
    members: ['engineering', 'legal', 'sales', 'support'].map((name) =>
      createAgent({ name, model, instructions: `You speak for ${name}. Vote on the release.`, output: ballot }),
    ),
    strategy: 'consensus',
    quorum: 3,
    maxRounds: 3,
    // Members read each other's reasons, but only the votes have to match.
    agree: (a, b) => ballot.parse(a.output).vote === ballot.parse(b.output).vote,
    budget: { turns: 24 },
  });

export const board = boardOn(modelFromEnv());
