import { DefaultFailureConverter, type FailureConverter } from '@temporalio/common';
import { ENCRYPTED } from './names.ts';

/** The sandbox's. Under a key, it moves each message and stack trace into a payload, where the codec reaches it. */
export const failureConverter: FailureConverter = new DefaultFailureConverter({
  encodeCommonAttributes: ENCRYPTED in globalThis,
});
