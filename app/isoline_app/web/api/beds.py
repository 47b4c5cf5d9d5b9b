"""Live beds and their alarms."""

from fastapi import APIRouter
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel, ConfigDict

from isoline_app.web.context import Db, User
from isoline_storage.live import beds
from isoline_storage.schema.text import checked_text, storable

router = APIRouter(tags=["beds"])


class Order(BaseModel):
    """The argument is one alarm's id, a new patient's label, or the words of a symptom."""

    model_config = ConfigDict(extra="forbid")

    action: beds.Action
    argument: str | None = None


@router.get("/beds")
def list_beds(database: Db) -> Response:
    """List the beds as their monitors last reported them."""
    return JSONResponse(beds.list_beds(database))


@router.post("/beds/{name:path}/commands", status_code=202)
def give_command(database: Db, user: User, name: str, order: Order) -> None:
    """Acknowledge, silence, admit a patient, or mark a symptom."""
    argument = checked_text(order.argument or "") or None
    beds.give_command(database, name, beds.Command(order.action, argument, user))


@router.get("/alarms")
def list_alarms(database: Db, bed: str | None = None) -> Response:
    """List the stored alarms, oldest first."""
    return JSONResponse(beds.list_alarms(database, bed and storable(bed)))
