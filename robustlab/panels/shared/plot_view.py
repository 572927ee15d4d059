"""A view of one of the course's plots, which knows what a method costs and how to export it."""

from collections.abc import Mapping

from robustlab.caching.keys import has_user_code
from robustlab.panels.shared.calls import call_text, methods_in
from robustlab.panels.shared.scripts import Script
from robustlab.widgets.view import Picture, Values, View


class PlotView(View):
    def runs_user_code(self, call: Values) -> bool:
        return super().runs_user_code(call) or has_user_code(methods_in(call))

    def may_take_long(self, call: Values) -> bool:
        """A network's training goes on from where it was cut short, when it is next wanted."""
        return super().may_take_long(call) or any(method.learns_gradually for method in methods_in(call))

    def is_cheap(self, call: Values) -> bool:
        """Not with a method that a new SNR trains again."""
        return not any(method.is_told for method in methods_in(call)) and super().is_cheap(call)

    def call_text(self, call: Values) -> str:
        return call_text(self.figure, call)

    @staticmethod
    def companion_files(pictures: Mapping[str, tuple[View, Picture]]) -> dict[str, bytes]:
        script = Script()
        for stem, (view, picture) in pictures.items():
            script.add(stem, view.figure, picture.request.call, view.pinned_arguments(picture))
        return script.finished()
