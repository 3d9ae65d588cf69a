// The SDK loads this module by its path, and takes these two names from it.
import {
  DefaultFailureConverter,
  defaultFailureConverter,
  defaultPayloadConverter,
  type FailureConverter,
  type Payload,
  type PayloadConverter,
} from '@temporalio/common';
import { IN_THE_CLEAR } from '../../core/protocol/names.ts';
import { UNREADABLE, type Unreadable } from './unreadable.ts';

const STAND_IN = Buffer.from(UNREADABLE);

export const payloadConverter: PayloadConverter = {
  toPayload: (value) => defaultPayloadConverter.toPayload(value),
  fromPayload<T>(payload: Payload): T {
    const encoding = payload.metadata?.encoding;
    if (!encoding || !STAND_IN.equals(encoding)) return defaultPayloadConverter.fromPayload(payload);
    return { unreadable: Buffer.from(payload.data ?? []).toString() } satisfies Unreadable as T;
  },
};

const hiding = new DefaultFailureConverter({ encodeCommonAttributes: true });

/** Moves each message and stack trace into a payload, where the codec reaches it. */
export const failureConverter: FailureConverter = {
  failureToError: (failure, converter) => hiding.failureToError(failure, converter),
  errorToFailure(error, converter) {
    if (!(error instanceof Error && Symbol.for(IN_THE_CLEAR) in error)) return hiding.errorToFailure(error, converter);
    const failure = defaultFailureConverter.errorToFailure(error, converter);
    for (const payload of failure.applicationFailureInfo?.details?.payloads ?? []) {
      payload.metadata = { ...payload.metadata, [IN_THE_CLEAR]: Buffer.from('true') };
    }
    return { ...failure, stackTrace: '' };
  },
};
