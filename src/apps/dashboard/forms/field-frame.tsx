import type { ComponentChildren, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { formatPath, type Path } from '../../../base/errors/path.ts';
import { Icon } from '../ui/icon.tsx';
import type { Field, Problems } from './field.ts';

export interface FieldProps<Kind extends Field = Field> {
  field: Kind;
  label: string;
  /** The label is there only for a screen reader, since what is around the field says it already. */
  bare?: boolean;
  path: Path;
  problems: Problems;
  onChange(field: Kind): void;
}

/** What ties a control to its label, its hint and its problem. */
export interface Ties {
  id: string;
  'aria-describedby': string;
  'aria-invalid': boolean;
}

interface Props extends Omit<FieldProps, 'onChange'> {
  /** It holds several controls. */
  group?: boolean;
  children(ties: Ties): ComponentChildren;
}

/** How a document's review begins the hint of a field that it is unsure of. */
const DOUBT = /^Check( \S+)?: /;

export function FieldFrame({ field, label, bare, path, problems, group, children }: Props): VNode {
  const id = useId();
  const problem = problems.get(formatPath(path));
  const name = (
    <>
      {field.title ?? label}
      {field.ifEmpty && <span class="optional"> optional</span>}
    </>
  );
  const nameClass = bare ? 'unseen' : 'name';
  const rest = (
    <>
      {field.hint && (
        <p class={DOUBT.test(field.hint) ? 'hint doubt' : 'hint'} id={`${id}-hint`}>
          {field.hint}
        </p>
      )}
      {children({ id, 'aria-describedby': `${id}-hint ${id}-problem`, 'aria-invalid': problem !== undefined })}
      {problem && (
        <p class="problem" id={`${id}-problem`} role="alert">
          <Icon name="failed" />
          {problem}
        </p>
      )}
    </>
  );
  return group ? (
    <fieldset class="field">
      <legend class={nameClass}>{name}</legend>
      {rest}
    </fieldset>
  ) : (
    <div class="field">
      <label class={nameClass} for={id}>
        {name}
      </label>
      {rest}
    </div>
  );
}
