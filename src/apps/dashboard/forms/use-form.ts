import type { RefObject } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Path } from '../../../base/errors/path.ts';
import type { Wire } from '../../../base/values/wire.ts';
import { type ApiError, toApiError } from '../api/request.ts';
import { type Action, useAction } from '../api/use-action.ts';
import type { Field, Problems } from './field.ts';
import { placeRefusal } from './place-refusal.ts';
import { readField } from './read-field.ts';

export interface Form<Top extends Field = Field> extends Pick<Action, 'busy' | 'error' | 'keyFor'> {
  field: Top;
  path: Path;
  problems: Problems;
  /** For the `form` element, so that the first field to mend gets the focus. */
  ref: RefObject<HTMLFormElement | null>;
  change(field: Top): void;
  /** The form's value, or with problems, nothing; they are then shown. */
  check(): { value: Wire | undefined } | undefined;
  /** Shows what the server objects to beside the fields at fault. */
  refuse(error: ApiError): void;
  /** Does `work`, and on a refusal does the above. */
  send(work: () => Promise<void>): void;
}

const NONE: Problems = new Map();
const REFUSALS = ['INVALID_INPUT', 'INVALID_UPDATE', 'INVALID_ANSWER'];

export function useForm<Top extends Field = Field>(first: () => NoInfer<Top>, path: Path = []): Form<Top> {
  const [field, setField] = useState(first);
  const [problems, setProblems] = useState(NONE);
  const { run, ...action } = useAction();
  const ref = useRef<HTMLFormElement>(null);
  useEffect(() => ref.current?.querySelector<HTMLElement>('[aria-invalid="true"]')?.focus(), [problems]);
  const refuse = (error: ApiError): void => setProblems(placeRefusal(error, readField(field, path).paths));
  return {
    ...action,
    refuse,
    path,
    field,
    problems,
    ref,
    change(next) {
      // A problem is held by its path, which stands for another field once an item has gone.
      if (problems.size > 0 && readField(next).paths.length < readField(field).paths.length) setProblems(NONE);
      setField(next);
    },
    check() {
      const reading = readField(field, path);
      setProblems(reading.problems);
      return reading.problems.size === 0 ? reading : undefined;
    },
    send: (work) =>
      run(() =>
        work().catch((thrown: unknown) => {
          const error = toApiError(thrown);
          if (!REFUSALS.includes(error.code ?? '')) throw error;
          refuse(error);
        }),
      ),
  };
}
