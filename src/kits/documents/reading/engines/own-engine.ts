import { once } from 'node:events';
import type { EngineAnswer, EngineCall } from '../reader/protocol.ts';
import type { Engine } from './open-engine.ts';

/** Stands for the engine that the caller gave, and that runs in the caller's process. */
export const ownEngine: Engine = {
  remote: true,
  async recognize(image, { languages }) {
    process.send?.({ image, languages } satisfies EngineCall);
    const [{ words }] = (await once(process, 'message')) as [EngineAnswer];
    return words;
  },
};
