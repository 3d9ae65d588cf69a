import { fileURLToPath } from 'node:url';
import type { DataConverter, Payload, PayloadCodec, SerializationContext } from '@temporalio/common';
import { Runtime } from '@temporalio/worker';
import { LRUCache } from 'lru-cache';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { IN_THE_CLEAR } from '../../core/protocol/names.ts';
import { decrypt, encrypt } from './codec.ts';
import type { Keys } from './keys.ts';
import { inTheClear, UNREADABLE } from './unreadable.ts';

const CONVERTERS = fileURLToPath(new URL('../../../dist/platform/encryption/converters.js', import.meta.url));

/**
 * How a worker encrypts, and how it declines what it cannot decrypt, which one with no keys must do too.
 *
 * An error from the codec fails a workflow task, and the server offers that again. But it would cost an activity one of
 * its attempts, so an activity is given a stand-in, and hands the task back itself.
 */
export function workerConverter(keys: Keys, users?: PayloadCodec): DataConverter {
  const loggedLately = new LRUCache<string, true>({ max: 1000, ttl: 60_000 });

  function read(payload: Payload, context: SerializationContext | undefined): Payload {
    try {
      return decrypt(keys, payload, context && 'workflowId' in context ? context.workflowId : undefined);
    } catch (error) {
      if (!(error instanceof PerdureError)) throw error;
      if (context?.type !== 'activity') throw inTheClear(error);
      // A workflow gets an activity's result in this context too, and its sandbox cannot tell why that is unreadable.
      if (!loggedLately.has(error.message)) {
        loggedLately.set(error.message, true);
        Runtime.instance().logger.error('This worker cannot read a task, so its run waits for another', { error });
      }
      return { metadata: { encoding: Buffer.from(UNREADABLE) }, data: Buffer.from(error.message) };
    }
  }

  const codec: PayloadCodec = {
    encode: async (payloads) => payloads.map((one) => (one.metadata?.[IN_THE_CLEAR] ? one : encrypt(keys, one))),
    decode: async (payloads, context) => payloads.map((one) => read(one, context)),
  };
  return {
    payloadCodecs: users ? [codec, users] : [codec],
    payloadConverterPath: CONVERTERS,
    failureConverterPath: keys.length > 0 ? CONVERTERS : undefined,
  };
}
