import type { VNode } from 'preact';
import type { Wire } from '../../../base/values/wire.ts';
import { Choices } from './choices.tsx';
import type { SeveralField } from './field.ts';
import { FieldFrame, type FieldProps } from './field-frame.tsx';

export function SeveralInput({ onChange, ...props }: FieldProps<SeveralField>): VNode {
  const { field } = props;
  const { options, values } = field;
  const toggle = (value: Wire): void =>
    onChange({ ...field, values: values.includes(value) ? values.filter((one) => one !== value) : [...values, value] });
  return (
    <FieldFrame {...props} group>
      {(ties) => <Choices type="checkbox" ties={ties} options={options} checked={values} onPress={toggle} />}
    </FieldFrame>
  );
}
