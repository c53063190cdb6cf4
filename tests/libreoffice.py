"""Recalculate a workbook in LibreOffice, with its calls to web services allowed."""

import shutil
import subprocess

import openpyxl
import pytest

SETTINGS = """<oor:items xmlns:oor="http://openoffice.org/2001/registry">
<item oor:path="/org.openoffice.Setup/Office">
<prop oor:name="ooSetupInstCompleted"><value>true</value></prop></item>
<item oor:path="/org.openoffice.Office.Common/Security/Scripting">
<prop oor:name="MacroSecurityLevel"><value>0</value></prop></item>
<item oor:path="/org.openoffice.Setup/L10N">
<prop oor:name="ooSetupSystemLocale"><value>{locale}</value></prop></item>
</oor:items>"""

LIBRARIES = """<library:libraries xmlns:library="http://openoffice.org/2000/library">
<library:library library:name="Standard" library:link="false"/></library:libraries>"""
LIBRARY = """<library:library xmlns:library="http://openoffice.org/2000/library"
library:name="Standard"><library:element library:name="Module1"/></library:library>"""

# `--convert-to` never updates links. This does what a user's click on Allow does.
MACRO = """<script:module xmlns:script="http://openoffice.org/2000/script"
script:name="Module1" script:language="StarBasic">
Sub Main
  Dim opening(1) As New com.sun.star.beans.PropertyValue
  Dim saving(0) As New com.sun.star.beans.PropertyValue
  opening(0).Name = "Hidden" : opening(0).Value = True
  opening(1).Name = "UpdateDocMode"
  opening(1).Value = com.sun.star.document.UpdateDocMode.FULL_UPDATE
  saving(0).Name = "FilterName" : saving(0).Value = "Calc MS Excel 2007 XML"
  book = StarDesktop.loadComponentFromURL("{folder}/book.xlsx", "_blank", 0, opening())
  commands = createUnoService("com.sun.star.frame.DispatchHelper")
  commands.executeDispatch(book.CurrentController.Frame, ".uno:UpdateTableLinks", "", 0, Array())
  book.calculateAll()
  book.storeToURL("{folder}/recalculated.xlsx", saving())
  book.close(True)
End Sub
</script:module>"""


def recalculated(folder, content, locale="en-US"):
    """The values of a workbook's cells. LibreOffice gets a profile of its own in `folder`."""
    program = shutil.which("soffice") or pytest.skip("needs LibreOffice's soffice")
    user = folder / "profile" / "user"
    (user / "basic/Standard").mkdir(parents=True)
    (user / "registrymodifications.xcu").write_text(SETTINGS.format(locale=locale))
    (user / "basic/script.xlc").write_text(LIBRARIES)
    (user / "basic/Standard/script.xlb").write_text(LIBRARY)
    (user / "basic/Standard/Module1.xba").write_text(MACRO.format(folder=folder.as_uri()))
    (folder / "book.xlsx").write_bytes(content)
    profile = f"-env:UserInstallation={user.parent.as_uri()}"
    macro = "macro:///Standard.Module1.Main"
    subprocess.run([program, profile, "--headless", macro], check=True, timeout=180)
    return openpyxl.load_workbook(folder / "recalculated.xlsx", data_only=True)
