// npx perdure run examples/cookbook/lasting-memory.ts --context '{"userId": "ada"}' --input '{"messages": [{"role": "user", "content": "I am vegetarian."}]}'
// Then ask "What is my diet?" in another run, as the same user and as another.
import { createAgent, type Model, memoryTools, modelFromEnv } from 'perdure/agents';
import { z } from 'zod';

const context = z.object({ userId: z.string().min(1) });

export const assistantOn = (model: Model) =>
  createAgent({
    name: 'lasting-memory',
    model,
    context,
    instructions: 'Write down what users tell you about themselves. Search your memory before you answer about them.',
    // The namespace comes from the run's context, so the model cannot name another user's.
    tools: memoryTools(({ userId }: z.infer<typeof context>) => ['users', userId], { ttl: '365d' }),
  });

export const assistant = assistantOn(modelFromEnv());
