import type { VNode } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import type { WireObject } from '../../../base/values/wire.ts';
import type { ObjectField } from '../forms/field.ts';
import { FieldView } from '../forms/field-view.tsx';
import { makeField } from '../forms/make-field.ts';
import type { Schema } from '../forms/schema.ts';
import { useForm } from '../forms/use-form.ts';
import { Notice } from '../ui/notice.tsx';
import { Value } from '../values/value.tsx';
import { updateBetween } from './update-between.ts';

interface Props {
  schema: Schema;
  state: WireObject;
  verb: string;
  onSubmit(update: WireObject): Promise<void>;
}

/** A key gets a field only when it is to be changed, so the others stay exactly as they are, however large. */
export function StateEditor({ schema, state, verb, onSubmit }: Props): VNode {
  const form = useForm<ObjectField>(() => ({ kind: 'object', entries: [], blank: () => [] }));
  const { entries = [] } = form.field;
  const edit = (next: ObjectField['entries']): void => form.change({ ...form.field, entries: next });
  const opened = entries.at(-1)?.[0];
  useLayoutEffect(() => {
    form.ref.current?.querySelector<HTMLElement>('.opened :is(input, textarea, select, button)')?.focus();
  }, [opened]);

  const submit = (event: Event): void => {
    event.preventDefault();
    const read = form.check();
    if (!read) return;
    const keys = entries.map(([key]) => key);
    const update = updateBetween(state, read.value as WireObject, keys);
    form.send(() => onSubmit(update));
  };
  const problem = form.error?.message ?? form.problems.get('');
  return (
    <form ref={form.ref} class="fields" noValidate onSubmit={submit}>
      <div class="state-keys">
        {Object.entries(schema.properties ?? {}).map(([key, property]) => {
          const index = entries.findIndex(([name]) => name === key);
          const field = entries[index]?.[1];
          const place = { root: schema, required: schema.required?.includes(key) ?? false };
          return (
            <div key={key} class={key === opened ? 'opened' : undefined}>
              <code>{key}</code>
              <div>
                {field ? (
                  <FieldView
                    field={field}
                    label={key}
                    bare
                    path={[key]}
                    problems={form.problems}
                    onChange={(next) => edit(entries.with(index, [key, next]))}
                  />
                ) : state[key] === undefined ? (
                  <span class="faint">Not set</span>
                ) : (
                  <Value value={state[key]} room={0} />
                )}
              </div>
              <button
                type="button"
                class="link"
                aria-label={`${field ? 'Undo' : 'Change'} ${key}`}
                onClick={() =>
                  edit(
                    field ? entries.toSpliced(index, 1) : [...entries, [key, makeField(property, state[key], place)]],
                  )
                }
              >
                {field ? 'Undo' : 'Change'}
              </button>
            </div>
          );
        })}
      </div>
      {problem && <Notice tone="failed">{problem}</Notice>}
      <div class="actions end">
        <button type="submit" class="primary" aria-disabled={form.busy}>
          {verb}
        </button>
      </div>
    </form>
  );
}
